# Writes concrete.csv and quakes.csv. Run from this folder, with r-cran-modeldata installed.
write.csv(modeldata::concrete, "concrete.csv", row.names = FALSE, quote = FALSE)
write.csv(datasets::quakes, "quakes.csv", row.names = FALSE, quote = FALSE)
