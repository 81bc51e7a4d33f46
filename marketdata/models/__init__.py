from marketdata.models.published import Curve, IndexValue, PublishedPrice, Publisher, Vertex
from marketdata.models.settlements import Settlement
from marketdata.models.trades import Trade

__all__ = ["Curve", "IndexValue", "PublishedPrice", "Publisher", "Settlement", "Trade", "Vertex"]
