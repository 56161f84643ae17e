"""The alleles and haplotypes of one site, and the likelihood table that every source of evidence hands on."""
