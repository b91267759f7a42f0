# Exports lectures.csv (Debian's r-cran-lme4) and arabidopsis.csv (r-cran-qtl). Run it in this folder.
data(InstEval, package = "lme4")
first <- InstEval[InstEval$studage == 2, ]
write.csv(data.frame(student = first$s, lecturer = first$d, service = first$service, rating = first$y),
          "lectures.csv", row.names = FALSE, quote = FALSE)

library(qtl)
data(multitrait)
markers <- 2 * (pull.geno(multitrait) - 1)
colnames(markers) <- paste0(rep(chrnames(multitrait), nmar(multitrait)), ":", colnames(markers))
traits <- multitrait$pheno
names(traits) <- gsub("\\.", "-", sub("^X", "", names(traits)))
write.csv(cbind(traits, markers), "arabidopsis.csv", row.names = FALSE, quote = FALSE, na = "")
