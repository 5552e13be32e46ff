"""BIG-ALIGN (Koutra, Tong and Lubensky 2013): alignment of bipartite networks by projected gradient descent."""
