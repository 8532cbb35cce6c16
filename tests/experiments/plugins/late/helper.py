def unchanged(design):
    return design
