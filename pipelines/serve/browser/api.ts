/** The most runs and flags that a page loads. */
export const MOST = 1000;

type Query = Record<string, string | number>;

const encoded = (query: Query): string =>
  String(new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)])));

/** Paths are relative, so that a proxy can put the dashboard under a prefix. */
export async function get<Answer>(path: string, query: Query = {}): Promise<Answer> {
  // A page that was opened with a password in its URL may not fetch a URL that inherits it.
  const response = await fetch(new URL(`api/v1/${path}?${encoded(query)}`, location.origin + location.pathname));
  const answer = (await response.json()) as Answer & { error?: { message: string } };
  if (!response.ok) throw new Error(answer.error?.message ?? response.statusText);
  return answer;
}

export const viewOf = (query: Query): string => `#${encoded(query)}`;
export const reportOf = (run: number): string => `runs/${run}/report`;
