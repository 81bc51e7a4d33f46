"""For the pages of policies and proposals."""

from django import template

from pricing.policies.outlook import alike

register = template.Library()
register.filter(alike)
