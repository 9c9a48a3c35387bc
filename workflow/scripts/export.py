from anesflow.runtime.entry import main

main("anesflow.export.model:export_model")
