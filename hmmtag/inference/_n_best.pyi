from hmmtag.core.arrays import Floats, Ids
from hmmtag.inference.lattice import Lattice

def ranked_paths(lattice: Lattice, n: int) -> tuple[Ids, Floats, Ids]: ...
