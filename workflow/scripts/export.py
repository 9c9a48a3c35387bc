from anesflow.runtime.entry import main

main("anesflow.use.export:export_model")
