from launch import main

main("anesflow.export.model:export_model")
