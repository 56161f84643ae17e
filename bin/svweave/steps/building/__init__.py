"""The steps that make graphs, catalogs and indexes."""
