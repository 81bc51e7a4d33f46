"""A FIDC's lines on the valued portfolio's page."""

from django import template

from pricing.valuation.fidc.credits import parts_of

register = template.Library()
register.filter("fidc_parts", parts_of)
