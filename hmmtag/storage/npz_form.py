from hmmtag.storage.serialization import read_npz as read_npz  # ALIAS
from hmmtag.storage.serialization import write_npz as write_npz  # ALIAS
