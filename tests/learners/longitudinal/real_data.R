# Writes real_data.json: geepack's fits of two public data sets. Run it in this folder.
# dietox is from the R package geepack (Lauridsen and others, 1999; GPL >= 3).
# ChickWeight is from R's datasets (Crowder and Hand, 1990; GPL-2 | GPL-3).
library(geepack)
data(dietox)
tight <- geese.control(epsilon = 1e-12, maxit = 200)
answer <- function(fit) list(coefficients = unname(coef(fit)), standardErrors = sqrt(diag(fit$geese$vbeta)),
                             alpha = unname(fit$geese$alpha))
pigs <- with(dietox, data.frame(Weight, Time, Pig))
weighted <- lapply(c(exchangeable = "exchangeable", autoregressive = "ar1"), function(corstr) {
  answer(geeglm(Weight ~ Time, gaussian, pigs, weights = 1 / Time, id = Pig, corstr = corstr, control = tight))
})
chicks <- with(ChickWeight, data.frame(weight, Time, Diet = paste0("d", Diet), Chick = as.integer(as.character(Chick))))
unstructured <- answer(geeglm(weight ~ Time + Diet, gaussian, chicks, id = Chick, corstr = "unstructured", control = tight))
jsonlite::write_json(list(pigs = as.list(pigs), weighted = weighted, chicks = as.list(chicks), unstructured = unstructured),
                     "real_data.json", digits = I(10), auto_unbox = TRUE)
