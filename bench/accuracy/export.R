# Writes the data sets of the accuracy benchmark, each with its target as "y" and its five folds as "fold".
folder <- commandArgs(trailingOnly = TRUE)[1]

export <- function(name, table, target, transform = identity) {
  table <- as.data.frame(table)
  table$y <- transform(table[[target]])
  table[[target]] <- NULL
  for (column in names(table)) {
    cells <- table[[column]]
    # Levels get plain names, so that both readers take the same columns for categories, and no level for a gap.
    if (is.factor(cells) || is.character(cells)) {
      codes <- as.integer(factor(cells))
      table[[column]] <- ifelse(is.na(codes), NA, sprintf("level%03d", codes))
    } else table[[column]] <- as.numeric(cells)
  }
  set.seed(1)
  table$fold <- sample(rep_len(1:5, nrow(table)))
  write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}

export("ames", modeldata::ames, "Sale_Price", log10)
export("credit_data", modeldata::credit_data, "Status")
export("lending_club", modeldata::lending_club, "Class")
export("mlc_churn", modeldata::mlc_churn, "churn")
export("hpc_data", modeldata::hpc_data, "class")
export("Chicago", modeldata::Chicago, "ridership")
export("diamonds", ggplot2::diamonds, "price")
