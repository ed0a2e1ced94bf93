import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";

export interface Page {
  /** The folder of pipelines/ whose browser/main.ts runs the page. */
  code: string;
  title: string;
  /** What `pageData()` gives the page's code. */
  data: unknown;
  /** Shown instead where scripts do not run, as in the preview of an email. */
  fallback?: string;
  /** Whether the page may fetch from the server that it came from. Otherwise it can reach nothing. */
  connects?: boolean;
}

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** JSON that cannot end its script element or open a comment in it. */
export const embedded = (data: unknown): string => JSON.stringify(data).replaceAll("<", "\\u003c");

const built = (file: string): Promise<string> =>
  readFile(createRequire(import.meta.url).resolve(`#pages/${file}`), "utf8");

/** A whole HTML document, with its code, styles and data inside. */
export async function pageHtml({ code, title, data, fallback = "", connects = false }: Page): Promise<string> {
  const [script, styles] = await Promise.all([built(`${code}.js`), built(`${code}.css`)]);
  const policy = [
    "default-src 'none'",
    `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}'`,
    // Plot writes a style element into each figure.
    "style-src 'unsafe-inline'",
    "img-src data:",
    ...(connects ? ["connect-src 'self'"] : []),
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(title)}</title>
<link rel="icon" href="data:,">
<style>${styles}</style>
</head>
<body>
<noscript><p>${escaped(fallback)} The rest of this page needs JavaScript.</p></noscript>
<script type="application/json" id="data">${embedded(data)}</script>
<script>${script}</script>
</body>
</html>
`;
}
