"""MOANA (Zhang, Tong, Maciejewski and Eliassi-Rad 2019): alignment through a multiresolution factorisation."""
