"""The multilevel algorithm and the machinery that draws its samples. It knows no finance."""
