# Exports wheeze.csv (Debian's r-cran-geepack), lifespans.csv (r-cran-survival) and melbourne.csv (r-cran-quantreg).
# Run it in this folder.
save <- function(table, name) write.csv(table, name, row.names = FALSE, quote = FALSE)
data(ohio, package = "geepack")
save(with(ohio, data.frame(child = id, age = age + 9, smoking = smoke, wheeze = resp)), "wheeze.csv")
save(with(survival::nafld1, data.frame(entry = age, age = round(age + futime / 365.25, 2), died = status)), "lifespans.csv")
data(MelTemp, package = "quantreg")
save(data.frame(maximum = round(as.numeric(MelTemp), 1)), "melbourne.csv")
