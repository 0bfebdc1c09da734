"""From peptides to proteins: tags, database search, spectral alignment and assembly."""
