# Writes meats.json from R's modeldata package. Run from this folder: Rscript meats.R
#
# The data come with this permission note:
# "These data are recorded on a Tecator Infratec Food and Feed Analyzer working in the wavelength range 850 - 1050 nm by
# the Near Infrared Transmission (NIT) principle. Each sample contains finely chopped pure meat with different moisture,
# fat and protein contents. If results from these data are used in a publication we want you to mention the instrument
# and company name (Tecator) in the publication. In addition, please send a preprint of your article to Karin Thente,
# Tecator AB, Box 70, S-263 21 Hoganas, Sweden. The data are available in the public domain with no responsibility from
# the original data source. The data can be redistributed as long as this permission note is attached."
meats <- modeldata::meats
source <- "Tecator; see meats.R for the permission note"
jsonlite::write_json(list(source = source, x = unname(as.matrix(meats[, 1:100])), fat = meats$fat), "meats.json", auto_unbox = TRUE, digits = NA)
