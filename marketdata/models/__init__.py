from marketdata.models.published import Curve, IndexValue, PublishedPrice, Publisher, Vertex

__all__ = ["Curve", "IndexValue", "PublishedPrice", "Publisher", "Vertex"]
