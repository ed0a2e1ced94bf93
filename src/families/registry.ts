import { UndueError } from "../errors.js";
import { binomial } from "./binomial.js";
import type { Family, LinkName } from "./family.js";
import { gamma } from "./gamma.js";
import { gaussian } from "./gaussian.js";
import { negativeBinomial } from "./negative-binomial.js";
import { poisson } from "./poisson.js";
import { quasibinomial, quasipoisson } from "./quasi.js";

/** Every family, under the name that `--family` takes. */
export const FAMILIES = {
  gaussian,
  binomial,
  poisson,
  gamma,
  "negative-binomial": negativeBinomial(1),
  quasipoisson,
  quasibinomial,
} satisfies Record<string, Family>;

export type FamilyName = keyof typeof FAMILIES;

/** A family and its link, as plain data. */
export interface FamilySpec {
  family: FamilyName;
  link: LinkName;
  /** The shape of a family that has one, once it is estimated. */
  theta?: number;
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

export function familyOf({ family, theta }: Pick<FamilySpec, "family" | "theta">): Family {
  const law = FAMILIES[family];
  return theta !== undefined && law.shape ? law.shape.at(theta) : law;
}

/** The spec with its family's extra variance taken away, for methods that learn that variance by themselves. */
export const plainSpec = <Spec extends FamilySpec>(spec: Spec): Spec => ({
  ...spec,
  family: FAMILIES[spec.family].plain ?? spec.family,
});

/** Whether the model is linear with normal errors, so that least squares fits it. */
export const isLinear = (spec: FamilySpec): boolean =>
  familyOf(spec).amountLaw === "normal" && spec.link === "identity";
