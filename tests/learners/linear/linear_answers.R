# Writes linear_answers.json: Rscript linear_answers.R
library(glmnet)
set.seed(1)
n <- 40
x <- round(matrix(rnorm(n * 4), n) + rnorm(n), 2)
eta <- drop(x %*% c(0.6, -0.5, 0, 0.2))
weights <- sample(1:3, n, TRUE)
targets <- list(
  gaussian = round(eta + rnorm(n), 2), binomial = rbinom(n, 1, plogis(eta)),
  poisson = rpois(n, exp(eta)), gamma = round(rgamma(n, 5, 5 * (2 + eta / 2)), 3)
)
families <- list(gaussian = gaussian, binomial = binomial, poisson = poisson, gamma = Gamma)
links <- list(
  gaussian = "identity", binomial = c("logit", "probit", "cloglog"), poisson = "log", gamma = c("log", "inverse")
)
glms <- lassos <- list()
for (family in names(targets)) for (weighted in c(FALSE, TRUE)) {
  y <- targets[[family]]
  w <- if (weighted) weights else rep(1, n)
  for (link in links[[family]]) {
    fit <- glm(y ~ x, do.call(families[[family]], list(link)), weights = w, epsilon = 1e-15, maxit = 200)
    table <- unname(summary(fit)$coefficients)
    glms[[length(glms) + 1]] <- list(
      family = family, link = link, weighted = weighted,
      coefficients = table[, 1], standardErrors = table[, 2], pValues = table[, 4]
    )
  }
  if (family == "gamma") next
  lambdas <- c(0.2, 0.05, 0.002)
  fit <- glmnet(x, y, family, weights = w, lambda = lambdas, standardize = FALSE, thresh = 1e-18)
  lassos[[length(lassos) + 1]] <- list(
    family = family, weighted = weighted, lambdas = lambdas, coefficients = unname(t(as.matrix(coef(fit))))
  )
}
answers <- list(x = x, weights = weights, targets = targets, glms = glms, lassos = lassos)
jsonlite::write_json(answers, "linear_answers.json", digits = I(11), auto_unbox = TRUE)
