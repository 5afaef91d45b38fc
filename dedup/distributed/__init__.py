"""The stages of one machine as tasks: on a Dask cluster, or one after another with a work folder.

Documents that are not connected by candidates cannot affect each other's result. So tasks read the input into parts,
a shuffle of band keys finds the connected clans, and each clan goes through the ordinary search in some task.
"""
