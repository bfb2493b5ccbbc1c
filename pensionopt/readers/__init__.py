"""Tables as people save them, and the tree, market, history, life-table and SMPS files built on them."""
