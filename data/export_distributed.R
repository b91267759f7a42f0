# Writes wilms.csv. Run from this folder, with r-cran-survival installed.
wilms <- with(survival::nwtco, data.frame(trial = study, unfavourable = histol - 1, advanced = as.integer(stage > 2),
                                          age = round(age / 12, 2), days = edrel, relapse = rel))
write.csv(wilms, "wilms.csv", row.names = FALSE, quote = FALSE)
