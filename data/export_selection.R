# Exports the Nile's flow from R's datasets package (Debian's r-base-core). Run it in this folder.
write.csv(data.frame(year = as.integer(time(Nile)), flow = as.integer(Nile)), "nile.csv", row.names = FALSE, quote = FALSE)
