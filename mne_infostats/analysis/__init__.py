"""Internal: how each test is put together from the layers below."""
