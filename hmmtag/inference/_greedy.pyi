from hmmtag.core.arrays import Ids
from hmmtag.inference.lattice import Lattice

def greedy_paths(lattice: Lattice) -> tuple[Ids, Ids]: ...
