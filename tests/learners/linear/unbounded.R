# Writes unbounded.json: Rscript unbounded.R
# birthwt and quine are from the R package MASS (Venables and Ripley; GPL-2 | GPL-3).
births <- with(MASS::birthwt, data.frame(low, age, lwt, smoke, ftv = paste0("v", ftv)))
# In the limit the separated rows drop out, so the bounded terms are those of a fit to the others.
limit <- glm(low ~ ., binomial, births[births$ftv != "v6", ], epsilon = 1e-14)
table <- summary(limit)$coefficients
quine <- MASS::quine
jsonlite::write_json(list(
  births = as.list(births), coefficients = unname(table[, 1]), standardErrors = unname(table[, 2]),
  quine = as.list(quine)
), "unbounded.json", digits = I(11), auto_unbox = TRUE)
