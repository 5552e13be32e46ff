"""The limits that keep a broken or hostile file from exhausting time or memory. docs/inputs.md lists them."""

LINE_BYTES = 1 << 23  # the longest line in the public data that we tested has about 10 kB
HYPEREDGE_NODES = 200_000
NESTING = 64  # real XML, GML and JSON files stay below 10
WHOLE_FILE_BYTES = 1 << 27  # for formats that are parsed whole: GML, XML, DOT, JSON, xlsx, npz
ENTITY_CHARACTERS = 1000  # what an entity of RDF/XML may stand for; real ones are the start of an address
EXPANSION = 200  # edge lists pack about 4 to 1, and Parquet-like repetition below 50 to 1
EXPANSION_FLOOR = 1 << 26  # any compressed file may expand to this
CONTAINER_EXPANSION = 4  # an xlsx or npz may unpack to this many times the whole-file limit
