export interface Holiday {
  /** Days since 1970-01-01. */
  day: number;
  name: string;
}

/** The holidays from the day of `first` to the day of `last`, in order of day and without repeats. */
export function between(holidays: readonly Holiday[], first: number, last: number): Holiday[] {
  const within = holidays.filter(({ day }) => day >= Math.floor(first) && day <= last);
  const distinct = new Map(within.map(({ day, name }) => [`${day} ${name}`, { day, name }]));
  return [...distinct.values()].sort((a, b) => a.day - b.day);
}
