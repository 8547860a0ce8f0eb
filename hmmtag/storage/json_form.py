from hmmtag.storage.serialization import read_json as read_json  # ALIAS
from hmmtag.storage.serialization import write_json as write_json  # ALIAS
