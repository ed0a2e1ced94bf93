# Writes answers.json: made-up rows, and what lm() and lme4 make of each formula. Run in this folder.
library(lme4)
invisible(Sys.setlocale("LC_COLLATE", "C"))
set.seed(1)
n <- 144
d <- data.frame(
  x = round(rnorm(n), 2), z = round(runif(n, 1, 5), 2), a = sample(c("b", "B", "a"), n, TRUE),
  f = sample(c("u", "v"), n, TRUE), k = sample(c(2, 10, 0.5), n, TRUE), ok = runif(n) < 0.5,
  `my dose` = round(runif(n), 2), g = rep(1:12, each = 12), h = rep(1:3, 48), check.names = FALSE
)
d$gh <- paste(d$g, d$h)
d$e <- ifelse(d$a == "b", "p", sample(c("p", "q"), n, TRUE))
d$y <- round(20 + d$x * (1 + rnorm(12)[d$g]) + 2 * rnorm(12)[d$g] + rnorm(36)[factor(d$gh)] + rnorm(n), 2)
fixed <- c(paste("y ~", c(
  "1", "x + z", "z:x + x", "x * a", "a * f", "a * f * x", "a:f", "a:x", "x + a:x", "f + a:f", "a/x", "a/f/x",
  "(a + f)/x", "a/(x + z)", "x %in% a", "a + f %in% a", "(x + z) %in% (a + f)", "(x + z + a)^2", "(a + f + x + z)^3",
  "(x + a:f)^2", "(x + z) * (a + f)", "(x + z):(a + f)", "a * f - a", "a * f * x - a:f:x", "x + z - x + x", "x:x",
  "x^2", "x - z + a:z", "a:x + a:z", "a:f + a:x", "x:z + x:a", "a:f:x + a", "0 + x", "x - 1", "-1 + a", "0 + a + f",
  "0 + x + a", "0 + a * f", "0 + a:f", "0 + x:a", "0 + x:a + f", "0 + x + x:a", "0 + x:a + z:f", "0 + x * a",
  "0 + x:a + x:f", "0 + z + x:a + z:f", "0 + a:f + a:x", "0 + x + 1", "x - 0", "x + (0 + a)", "x - (z - 1)",
  "ok", "0 + ok", "ok * x", "ok:a", "factor(ok)", "as.numeric(ok)", "I(ok == TRUE)", "I(ok != FALSE):x", "I(!ok)",
  "I(x > 0 & z < 3)", "I(x > 0 | ok)", "I(a == 'b')", "I(ok * x)", "factor(k)", "as.factor(k) * x", "factor(a)",
  "factor(x > 0)", "factor(k/3)", "factor(floor(z))", "x + I(x^2)", "I(-x^2)", "I(z^-1)", "I(2^z^0.5)", "I(x**2)",
  "I((x+1)/z*2)", "I(x - z - 1)", "I(x * 100000)", "I(z * 0.0001)", "I(z + 1.50)", "log(z) + sqrt(z) + exp(x)",
  "log(z, 2)", "log(z + 1):a", "x + pmax(x - 0.5, 0)", "pmin(x, z, 1)", "x + offset(z)", "offset(log(z)) + offset(x)",
  "0 + a + offset(2 * x)", "`my dose` * a", "log(`my dose` + 1)", "`x` + x", "x + z + I(x + z) + a", "k + factor(k)",
  "factor(k) + k", "a * e", "a:e", "0 + a:e", "a * e * x"
)), "log(y) ~ x", "I(y/z) ~ x", "y - x ~ z", "ok ~ x")
mixed <- paste("y ~ x +", c(
  "(1 | g)", "(x | g)", "(1 + x | g)", "(0 + x | g)", "(x - 1 | g)", "(x || g)", "(1 | g) + (0 + x | g)", "(1 | g/h)",
  "(1 | g:h)", "(1 | g) + (1 | g:h)", "(1 | h:g) + (1 | g)", "(1 | gh) + (1 | g)", "(x | g) + (1 | gh)", "(1 | g) - 1",
  "(0 + f | g)", "offset(z) + (1 | g)"
))
text <- function(x) encodeString(x, quote = '"')
json <- function(x) if (is.character(x)) text(x) else if (is.logical(x)) tolower(x) else sprintf("%.12g", x)
list_of <- function(x) paste0("[", paste(json(x), collapse = ","), "]")
entry <- function(formula, b, more = "") sprintf(
  '{"formula":%s,"names":%s,"values":%s,"aliased":%s%s}',
  text(formula), list_of(names(b)[!is.na(b)]), list_of(b[!is.na(b)]), list_of(names(b)[is.na(b)]), more
)
control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
writeLines(c(
  '{"columns":{', paste0(text(names(d)), ":", sapply(d, list_of), collapse = ",\n"), '},"fixed":[',
  paste(sapply(fixed, function(f) entry(f, coef(lm(as.formula(f), d)))), collapse = ",\n"), '],"mixed":[',
  paste(sapply(mixed, function(f) {
    fit <- lmer(as.formula(f), transform(d, g = factor(g), h = factor(h)), control = control)
    entry(f, fixef(fit), paste0(',"logLikelihood":', json(c(logLik(fit)))))
  }), collapse = ",\n"), "]}"
), "answers.json")
