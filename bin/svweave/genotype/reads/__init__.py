"""The likelihood of a site's aligned fragments under given haplotypes."""
