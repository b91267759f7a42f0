# Stores the answers of survival::coxph for cox_test.ts. Run it in this folder.
library(survival)
set.seed(1)
n <- 60
rows <- data.frame(age = round(rnorm(n, 60, 9)), dose = round(runif(n), 2), site = rep(c("a", "b", "c"), 20),
                   w = sample(c(0.5, 1, 2), n, TRUE))
rows$time <- ceiling(8 * rexp(n, exp(0.04 * (rows$age - 60) - rows$dose)))
rows$event <- rbinom(n, 1, 0.75)
answer <- function(formula, ties, weighted) {
  environment(formula) <- environment()
  fit <- coxph(formula, rows, weights = if (weighted) w else rep(1, n), ties = ties, robust = TRUE,
               control = coxph.control(eps = 1e-12, toler.chol = 1e-13))
  list(ties = ties, weighted = weighted, stratified = !is.null(attr(terms(fit), "specials")$strata),
       coefficients = unname(coef(fit)), errors = sqrt(diag(fit$naive.var)), robust = sqrt(diag(fit$var)))
}
cases <- list()
for (formula in c(Surv(time, event) ~ age + dose, Surv(time, event) ~ age + dose + strata(site)))
  for (ties in c("efron", "breslow"))
    for (weighted in c(FALSE, TRUE)) cases <- c(cases, list(answer(formula, ties, weighted)))
jsonlite::write_json(list(rows = as.list(rows), cases = cases), "coxph.json", digits = 13, auto_unbox = TRUE)
