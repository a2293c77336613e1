"""The SDK's clients. Each method opens a session, and runs one operation in it.

client, async_client   are the same client, blocking and to be awaited.
catalog                has the small operations, which are neither a pull nor a push.
"""
