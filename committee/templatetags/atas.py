from django import template

from committee.atas import selectors

register = template.Library()
register.filter("may_issue", selectors.may_issue)
register.filter("ata_state", selectors.badge_of)
