import { UndueError } from "../errors.js";
import { binomial } from "./binomial.js";
import type { Family, LinkName } from "./family.js";
import { gamma } from "./gamma.js";
import { gaussian } from "./gaussian.js";
import { poisson } from "./poisson.js";

/** Every family, under the name that `--family` takes. */
export const FAMILIES = { gaussian, binomial, poisson, gamma } satisfies Record<string, Family>;

export type FamilyName = keyof typeof FAMILIES;

/** A family and its link, as plain data. */
export interface FamilySpec {
  family: FamilyName;
  link: LinkName;
}

/** The family and link that some options ask for. */
export function familySpecOf({ family = "gaussian", link }: Partial<FamilySpec>): FamilySpec {
  const { links } = FAMILIES[family];
  if (link && !links.includes(link))
    throw new UndueError(
      "BAD_OPTION",
      `--link ${link} does not go with --family ${family}. Choose from ${links.join(", ")}.`,
    );
  return { family, link: link ?? links[0] };
}

export const familyOf = ({ family }: Pick<FamilySpec, "family">): Family => FAMILIES[family];

/** Whether the model is linear with normal errors, so that least squares fits it. */
export const isLinear = (spec: FamilySpec): boolean =>
  familyOf(spec).amountLaw === "normal" && spec.link === "identity";
