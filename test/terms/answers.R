# Writes data.csv and answers.json: Rscript answers.R, in this folder.
library(splines)
set.seed(4)
n <- 120
d <- data.frame(g = rep(1:20, each = 6), x = round(rnorm(n, 5, 2), 3), z = round(runif(n), 3), t = rep(0:11, 10),
                a = sample(c("low", "mid", "top"), n, TRUE), k = sample(c(2, 10, 33), n, TRUE))
d$e <- pmax(0, round(rnorm(n, 0.5), 2))
d$y <- round(sin(d$x) + d$z * d$t / 4 + rnorm(20)[d$g] + rnorm(n) + 9, 3)
d$m <- replace(d$z, c(3, 40, 77), NA)
write.csv(d, "data.csv", row.names = FALSE, na = "", quote = FALSE)
formulas <- c(
  "y ~ poly(x, 3) * a + z", "y ~ a:poly(x, 2) + poly(z, degree = 1)", "y ~ 0 + poly(x, 2, raw = T):z + a",
  "y ~ poly(x, 2) * ns(z, 2) + scale(t)", "y ~ splines::ns(x, df = 4) + splines::bs(z) + t", "y ~ ns(x) + ns(e, df = 2)",
  "y ~ ns(x, knots = c(4, 6), Boundary.knots = c(2, 8))", "y ~ 0 + ns(x, df = 4, intercept = TRUE)",
  "y ~ bs(x, df = 6) + bs(t, knots = seq(3, 9, by = 3), degree = 1)",
  "y ~ bs(x, df = 4, degree = 2, Boundary.knots = c(2, 8)):a", "y ~ poly(scale(log(z + 1)), 2)",
  "scale(y) ~ scale(x, scale = FALSE) * scale(z, center = FALSE) + I(scale(t)^2)",
  "y ~ I((x - mean(x))/sd(x)) + I(z > median(z)) + I(t/max(t, na.rm = TRUE))",
  "y ~ cut(x, 4) + cut(t, breaks = c(0, 3, 11), include.lowest = TRUE)", "y ~ cut(x, c(-Inf, 4.125, 6, Inf), right = FALSE)",
  "y ~ cut(x, c(3, 5, 7)) + cut(z, 3, labels = FALSE)", "y ~ cut(z, 0:2/2, labels = c('small', 'big')) + cut(x * 1000, 3)",
  "y ~ relevel(factor(k), ref = '33') * x + relevel(as.factor(a), 2)", "y ~ factor(a, levels = c('top', 'none', 'low'))",
  "y ~ factor(k, levels = c(33, 2, 10), labels = c('c', 'a', 'b')) + factor(t %% 3)",
  "y ~ interaction(k, a)", "y ~ interaction(z > 0.5, cut(x, 2), sep = '_')",
  "y ~ ifelse(x > mean(x), 'up', 'down') + ifelse(test = a == 'low', no = z, yes = 0)", "y ~ ifelse(is.na(m), 0.5, m)",
  "y ~ as.integer(x) + as.integer(factor(a)) + as.numeric(factor(k)) + as.integer(z > 0.5)",
  "asin(sqrt(z)) ~ sin(2 * pi * t/12) + log(y, base = 2) + I((t - 5) %% 4) + t %/% 5",
  "y ~ I(a %in% c('low', 'top')) + I(!t %in% 2:4)", "log(y) ~ . - m - g", "y ~ (. - m - g - e - k - t)^2",
  "y ~ scale(m) + ns(x, 3) + poly(t, 2)")
answers <- lapply(formulas, function(formula) {
  # R drops the rows that lack a column even if the formula subtracts it. We keep them.
  rows <- if (grepl("- m -", formula)) transform(d, m = 0) else d
  coefficients <- coef(suppressWarnings(lm(as.formula(formula), rows)))
  list(formula = formula, names = names(coefficients), values = unname(coefficients))
})
mixed <- "y ~ ns(x, 2) + poly(t, 2) + (poly(z, 1) | g)"
fit <- lme4::lmer(mixed, d, REML = TRUE)
first <- lm(y ~ poly(x, 2) + ns(z, 3) + scale(t), d[d$g <= 12, ])
frozen <- coef(lm(d$y ~ 0 + model.matrix(terms(first), model.frame(terms(first), d))))
# The first quartile of e is its least value. Recent versions of R move that knot an eighth of the way to the next.
tied <- coef(lm(y ~ bs(e, knots = c(median(e) / 8, quantile(e, c(0.5, 0.75)))), d))
jsonlite::write_json(list(tied = unname(tied), linear = answers, mixed = list(formula = mixed, values = unname(lme4::fixef(fit))),
                          frozen = unname(frozen)), "answers.json", digits = 12, auto_unbox = TRUE)
