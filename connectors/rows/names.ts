/**
 * Names that differ from each other and from `reserved`, once `fold` is applied. One that is taken gets the first
 * free suffix: `total_2`. An empty one becomes `column_3`, by its position.
 */
export function distinctNames(
  names: readonly string[],
  reserved: readonly string[] = [],
  fold = (name: string): string => name,
): string[] {
  const given = new Set(reserved.map(fold));
  const wanted = new Set(names.map(fold));
  return names.map((name, at) => {
    const stem = name || `column_${at + 1}`;
    let free = stem;
    for (let n = 2; given.has(fold(free)) || (free !== name && wanted.has(fold(free))); n++) free = `${stem}_${n}`;
    given.add(fold(free));
    return free;
  });
}

export const lowerCase = (name: string): string => name.toLowerCase();
