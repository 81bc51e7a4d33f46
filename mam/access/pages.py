"""The routes that keep to a scope. Any other is closed to a reader of some funds and to an auditor.

Each is listed under the model that the `pk` in its address names, or under None. A record outside
the scope answers 404, as one that does not exist. List a route once all that it shows beside that
record comes through `mam.core.visibility`.
"""

from typing import Any

from committee import models as committee
from instruments import models as instruments
from mam.core import models as core
from mam.core.web.access import KEEP_TO_FUNDS, KEEP_TO_PERIOD, WRITTEN_BY_AUDITORS
from mam.delivery import models as delivery
from marketdata import models as market
from pricing import models as pricing

_OWN_ACCOUNT = """
    logout people:password security:prove security:second_factor api:tokens api:token_revoke
"""

_FOR_BOTH = {
    None: f"""
        {_OWN_ACCOUNT} home search api:root api:version api:docs api:openapi
        instruments:assets instruments:funds instruments:issuers
        pricing:calculator pricing:fund_values pricing:methodology pricing:prices
        api:v1:curves api:v1:days api:v1:estimates api:v1:explanation api:v1:funds
        api:v1:positions api:v1:prices api:v1:subclasses
    """,
    instruments.Asset: "instruments:asset pricing:asset_chart pricing:asset_history",
    instruments.Fund: "instruments:fund pricing:fund_chart pricing:fund_history",
    instruments.Issuer: "instruments:issuer",
    instruments.Portfolio: "instruments:portfolio",
    pricing.FundValue: "checks:fund pricing:fund_value",
    pricing.Price: """
        pricing:price pricing:smile_chart pricing:estimate pricing:estimate_evidence
        pricing:estimate_duration pricing:estimate_history
    """,
}

_FOR_AUDITORS = {
    None: """
        api:v1:decisions api:v1:exceptions api:v1:provisions api:v1:position_xml
        api:v1:comparison api:v1:comparison_funds reconciliation:summary reconciliation:chart
        reconciliation:causes reconciliation:row reconciliation:assets reconciliation:funds
        atas:list meetings:committee meetings:duties meetings:meetings meetings:outbox
        proposals:proposals oversight:reports
        checks:findings opinions:list reconciliation:list stated:values
        credit:curves credit:family_chart credit:matrix credit:matrix_deals credit:matrix_figures
        credit:ratings
        defaults:cases fidc:list provisions:ageing_chart provisions:ladders provisions:roll_forward
        delivery:deliveries delivery:destinations
        fair_value:assets fair_value:level3 fair_value:summary fair_value:transfers
        api:v1:fair_value api:v1:fair_value_assets api:v1:level_transfers api:v1:level3
        api:v1:level3_assets
        evidence:packs evidence:sample signing:certificates
        trail:events trail:files trail:history trail:holds trail:integrity
        files:habits files:list files:mappings files:template files:templates
        fixes:accepted fixes:offered fixes:unexplained instruments:snd_differences merges:list
        marketdata:actions marketdata:closes marketdata:electricity marketdata:fetches
        marketdata:holidays marketdata:indices marketdata:published marketdata:quotas
        marketdata:series marketdata:series_chart marketdata:trades
        pricing:backtest pricing:backtest_trades pricing:built_curve pricing:built_curve_chart
        pricing:curves pricing:marks pricing:month pricing:policies pricing:runs
        publishing:corrections publishing:publications
        quotes:consensus_list quotes:contributors quotes:list quotes:requests
        quotes:vendor_prices quotes:worklist
    """,
    committee.Ata: "atas:ata atas:download",
    committee.EarlierAta: "atas:earlier atas:earlier_download",
    committee.Attachment: "meetings:attachment",
    committee.Meeting: "meetings:invitation meetings:meeting",
    committee.PeriodReport: """
        oversight:report oversight:rows oversight:chart oversight:pdf oversight:workbook
    """,
    committee.Proposal: "proposals:chart proposals:impact proposals:proposal proposals:standing",
    committee.Seat: "meetings:seat",
    core.AuditEvent: "trail:event",
    core.Batch: "files:detail files:download",
    core.ColumnMapping: "files:mapping",
    core.EvidencePack: "evidence:download evidence:pack",
    core.StoredFile: "trail:file trail:file_download",
    delivery.DeliveredFile: "delivery:file",
    delivery.Delivery: "delivery:receipt",
    delivery.Destination: "delivery:destination",
    instruments.Asset: "defaults:case fixes:asset quotes:consensus",
    instruments.Firm: "instruments:firm",
    instruments.Fund: "fidc:fund fidc:study fidc:study_chart",
    instruments.Issuer: "quotes:issuer_consensus",
    instruments.Statement: "reconciliation:statement",
    market.Curve: "marketdata:curve marketdata:curve_chart",
    market.Membership: "quotes:contributor",
    market.Quote: "quotes:evidence quotes:quote",
    pricing.Finding: "checks:finding",
    pricing.FundValue: "fidc:receivables fidc:value reconciliation:export reconciliation:export_5",
    pricing.Mismatch: "fixes:mismatch",
    pricing.Policy: "credit:sample pricing:policy pricing:policy_chart pricing:policy_impact",
    pricing.Publication: "publishing:publication publishing:report",
    pricing.Run: "pricing:run pricing:run_progress",
}


def _by_route(table: dict[Any, str]) -> dict[str, Any]:
    return {route: model for model, routes in table.items() for route in routes.split()}


KEEP_TO_FUNDS.update(_by_route(_FOR_BOTH))
KEEP_TO_PERIOD.update(_by_route(_FOR_BOTH) | _by_route(_FOR_AUDITORS))
# The matrix posts its rows to ask what the deals say of them, which stores nothing.
_ONLY_ASK = ["credit:matrix_deals", "credit:matrix_figures"]
WRITTEN_BY_AUDITORS.update(_OWN_ACCOUNT.split(), _ONLY_ASK, ["evidence:sample", "trail:integrity"])
