from launch import main

main(
    "anesflow.prepare.cleaning:clean_recording", needs=["pyarrow.parquet", "pyarrow.pandas_compat"]
)
