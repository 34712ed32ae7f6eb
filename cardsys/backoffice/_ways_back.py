"""Every operation's way back, or that it has none. Forms, proposals' pages and commands' help all say it from here.

An operation is listed under each name by which it is reached:

    "desk:top_up", "treasury:run paid"    a form: its route and button, as `ui._ways_back.operation_of` names it
    "desk.adjustment"                     the approval of this kind of proposal
    "import cards"                        the confirmation of this kind of import
    "cardsys desk top-up"                 a command, with its action

A test fails for a route, button, proposal, import or command that is not listed.
"""

from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from cardsys.ui._ways_back import WayBack

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_Row = tuple[WayBack | None, tuple[str, ...]]


def _undo(how: "StrOrPromise", *names: str) -> _Row:
    return WayBack(how), names


def _final(what: "StrOrPromise", *names: str) -> _Row:
    return WayBack(what, is_final=True), names


def _harmless(*names: str) -> _Row:
    return None, names


_ROWS = [
    # The counter.
    _undo(
        _("Leave it unpaid, and it expires. If it is paid, propose a refund to the payer."),
        *("top_ups:counter", "portal:top_up", "family:child:top_up", "cardsys platform order"),
    ),
    _undo(
        _("Open the entry, and reverse it. Once its money is loaded or its shift closed, refund or adjust instead."),
        *("desk:top_up", "cardsys desk top-up"),
    ),
    _undo(
        _("Open the entry, and reverse it. Cash of a closed shift needs an adjustment instead."),
        *("desk:refund", "card_office:deposit", "card_office:refund", "card_office:closed", "card_office:batch"),
        *("cardsys desk refund", "cardsys cards deposit", "cardsys cards refund"),
    ),
    _undo(
        _("Open the entry that the approval books, and reverse it."),
        *("desk:adjust", "desk:write_off", "desk:cash_difference", "desk.adjustment", "desk.write_off"),
        *("desk.cash_difference", "cardsys desk adjust", "cardsys desk write-off", "cardsys desk cash-difference"),
    ),
    _undo(
        _("A reversal is not reversed. Make the entry anew."), "desk:reverse", "desk.reversal", "cardsys desk reverse"
    ),
    _undo(
        _("Cancel the job while it waits, or take the money off the card again."),
        *("desk:load", "issuance:order load", "cardsys desk load"),
    ),
    _undo(
        _("Cancel the job while it waits, or load the money again."),
        *("desk:take_off", "issuance:order pay_out", "cardsys desk take-off"),
    ),
    _undo(
        _("A finance officer takes a collected subsidy back with a deduction."),
        *("desk:collect", "cardsys desk collect"),
    ),
    _undo(
        _("Close the shift at once with the same amount, and open another."),
        *("desk:my_shift", "cardsys desk open-shift"),
    ),
    _final(
        _("A closed shift never opens again. A finance officer can propose to correct its count."),
        *("desk:close_shift", "cardsys desk close-shift"),
    ),
    _undo(_("Correct the count again."), "desk:recount", "desk.recount", "cardsys desk recount"),
    _undo(
        _("Reverse the entry. Once its cash is handed over with a shift, book the terminal's difference instead."),
        *("desk:collect_cash", "cardsys desk collect-cash"),
    ),
    _undo(
        _("Give the earlier number again. The new one stays this holder's, and nobody else can have it."),
        *("registry:renumber", "import new-numbers", "cardsys import new-numbers", "cardsys holder renumber"),
    ),
    _undo(
        _("Import the right photo. One that is replaced or removed is not kept."),
        *("photos:preview", "photos:holder", "photos:holder remove", "cardsys photos"),
    ),
    _undo(
        _("Import the right list before the cards are issued."),
        *("import printed-cards", "cardsys import printed-cards", "photos:holder forget"),
    ),
    _harmless("photos:overview", "photos:preview discard"),
    # Lost cards and closed accounts.
    _undo(
        _("Staff can cancel the loss report, until the card is replaced."),
        *(
            "card_office:lose",
            "card_office.backdate_loss",
            "portal:report",
            "family:child:report",
            "cardsys cards lose",
        ),
    ),
    _undo(_("Report the loss again, with its earlier time."), "card_office:found", "cardsys cards found"),
    _undo(_("Thaw the card."), "card_office:freeze", "cardsys cards freeze"),
    _undo(_("Freeze the card again."), "card_office:thaw", "cardsys cards thaw"),
    _final(
        _("A retired card never works again. Its holder keeps the money, and needs a new card."),
        *("card_office:expire", "cardsys cards expire"),
    ),
    _final(
        _("A retired card never works again, even if it is found. Only the fee can be reversed."),
        *("card_office:replace", "cardsys cards replace"),
    ),
    _final(
        _(
            "The cards stay retired. Issuing a new card reopens an account, but brings back no subsidy that was "
            "returned."
        ),
        *("card_office:close", "card_office:leavers", "card_office.close_accounts", "cardsys cards close"),
        "cardsys cards close-batch",
    ),
    _final(
        _("A closed card never reopens. Purchases that arrive later may leave its holder in debt."),
        *("card_office:hurry", "card_office:waiting", "card_office.stop_waiting", "cardsys cards stop-waiting"),
        "cardsys cards move",
    ),
    _undo(
        _("Take the amount from the holder's account with an adjustment."),
        *("card_office:waive", "card_office.waive_forfeit", "cardsys cards refund-lost"),
    ),
    _final(
        _(
            "The money is not set aside again. If the load's record comes after all, it is booked, and may leave "
            "a debt."
        ),
        *("card_office:release", "card_office.release_load", "cardsys cards release-load"),
    ),
    _final(
        _("What the platform has refunded does not come back. Until then, finance can call the refund off."),
        *("payer_refunds:holder", "payer_refunds:top_up", "payer_refunds:closed", "payer_refunds:batch"),
        *("payer_refunds:leaver", "payer_refunds.refund", "payer_refunds.run", "cardsys platform refund"),
    ),
    _undo(_("Propose the refund anew, once its money is back in the account."), "payer_refunds:call_off"),
    _harmless("payer_refunds:ask_again"),
    _undo(
        _("Enter or import the right payee. A refund that is approved keeps the one that it had."),
        *("bank_refunds:payee", "import payees", "cardsys import payees", "cardsys bank-refund payee"),
    ),
    _undo(
        _("Until the bank has paid it, mark it as bounced. The money then returns to the holder's account."),
        *("bank_refunds:holder", "bank_refunds:batch", "bank_refunds:closed", "bank_refunds.run"),
        "cardsys bank-refund propose",
    ),
    _undo(
        _("Name the holder, and mark the refund as bounced. It is then due again."),
        *("bank_refunds:run paid", "cardsys bank-refund paid"),
    ),
    _undo(
        _("Propose the refund anew. If the bank did pay, mark that one as paid, and do not send its file."),
        *("bank_refunds:run bounce", "bank_refunds.bounce", "cardsys bank-refund bounced"),
    ),
    _harmless("cardsys bank-refund show"),
    # Card jobs and keys.
    _undo(_("Cancel the job while it waits, or wipe the card."), "issuance:issue"),
    _undo(_("Cancel the job while it waits, or wipe the card. Reverse any entries."), "card_office:issue"),
    _undo(_("Reset the PIN."), "issuance:order change_pin", "issuance:order reset_pin"),
    _undo(_("Update the card again."), "issuance:order update"),
    _undo(_("Resume the card."), "issuance:order pause"),
    _undo(_("Pause the card again."), "issuance:order resume"),
    _final(
        _("Once the job has started, the card's old keys are gone."),
        *("issuance:order rekey", "issuance:order reload_keys"),
    ),
    _final(_("Once the job has started, the card's data is gone. The card can be issued anew."), "issuance:order wipe"),
    _final(_("The damaged block is overwritten."), "issuance:order repair"),
    _undo(_("Order the job again."), "issuance:progress", "issuance:progress job"),
    _undo(_("Lay the card on a reader if it turns up, and the job goes on."), "issuance:progress give_up"),
    _final(
        _("There is no return to an earlier version of the keys."),
        *("issuance:keys rotate", "cardsys keys generate", "cardsys keys rotate"),
    ),
    _undo(
        _("Revoke the PSAM. Until it is written, a newer approval for the same till ends this one."),
        *("psams:propose", "psams.personalisation", "cardsys psam personalise"),
    ),
    _final(_("A revoked PSAM is never used again. Its till needs a new one."), "psams:revoke", "cardsys psam revoke"),
    _harmless("cardsys psam list"),
    # Tills.
    _undo(_("Set it again. Sales that are made meanwhile stand."), "tills:prices", "tills:mifare", "tills.mifare"),
    _final(_("A refund is not taken back. Charge the card again at the till instead."), "tills:grant", "tills.refund"),
    _undo(_("Open the request, and grant it after all."), "tills:decline"),
    # The turn of the year.
    _final(
        _("Undoing the turn puts everyone back, but graduates' cards stay retired, and new numbers stay taken."),
        *("years:preview", "years.turn", "cardsys year turn"),
    ),
    _undo(_("Turn the year again."), "years:undo", "years.undo", "cardsys year undo"),
    _harmless("years:plan", "years:replan", "cardsys year list"),
    # Imports and the registry.
    _final(
        _("A number or code stays for good, so check it. The other details can be corrected."),
        *("registry:add_holder", "registry:add_merchant", "registry:add_terminal", "desks", "tills"),
    ),
    _undo(
        _("Enter or import the right details. A holder's number stays for good."),
        *("registry:correct_holder", "import holders", "cardsys import holders"),
    ),
    _undo(
        _("Enter or import the right details. A code stays for good, and a closed day keeps its fee."),
        *("registry:correct_merchant", "import merchants", "cardsys import merchants"),
    ),
    _undo(
        _("Give the right merchant from a past time, which rebooks the sales since. A number stays for good."),
        *("registry:correct_terminal", "import terminals", "cardsys import terminals"),
    ),
    _undo(
        _("Import the right balances, counters and holders as a correction. A card's number and kind stay for good."),
        *("import cards", "cardsys import cards"),
    ),
    _undo(
        _("Import the right key as a correction, before it has verified a record or issued a card."),
        *("import keys", "cardsys import keys", "issuance:keys", "cardsys keys enter"),
    ),
    _undo(_("Correct it again, until the key has verified a record or issued a card."), "imports.correct_keys"),
    _undo(_("Correct it again, with the former values."), "imports.correct_cards"),
    _final(
        _("Records are kept for good, and those that verify are booked. Sending one twice does no harm."),
        *("import uploads", "cardsys upload"),
    ),
    _undo(_("Send the file again."), "imports:import discard"),
    _undo(
        _("Reverse the takeover, for all or for some, until their money is loaded or spent. Later, adjust instead."),
        *("import balances", "cardsys import balances", "takeover.balances"),
    ),
    _undo(_("Import the balances again."), "takeover:reverse", "takeover.reversal", "cardsys takeover reverse"),
    _undo(_("Book the right sum. It replaces this one."), "takeover:money", "takeover.money", "cardsys takeover money"),
    _harmless("cardsys takeover show"),
    _final(_("Only a list from outside cardsys can give the name back."), "desk:erase", "cardsys holder erase"),
    # Terminals and other systems.
    _final(_("The old token stops for good, and the terminal is cut off until it has the new one."), "cardsys token"),
    _undo(
        _("Get another code, which ends this one. The old token works until a code is used."),
        *("terminal_status enrol", "desks desk", "tills till", "cardsys enrol"),
    ),
    _final(
        _(
            "The token stops for good, and retired cards that waited only for this terminal close. It can be "
            "enrolled anew."
        ),
        *("terminal_status revoke", "cardsys revoke"),
    ),
    _final(
        _("Once its installation is recorded, the terminal counts as having the file's blacklist."),
        *("terminal_status install", "cardsys download"),
    ),
    _undo(_("Revoke the token."), "api_tokens", "cardsys api-token add"),
    _final(
        _("The token stops for good. The other system needs a new one."),
        *("api_token_revoke", "cardsys api-token revoke"),
    ),
    _final(
        _("A platform's code and name stay for good. It can only be revoked."),
        *("online:platforms", "online:add", "cardsys platform add"),
    ),
    _undo(_("Give the right settings again."), "online:settings", "online:settings revoke"),
    _harmless("online:check", "cardsys platform check"),
    _final(
        _("The old secret stops for good. The platform credits nobody until it has a new one."),
        *("online:secret", "online:secret revoke", "cardsys platform secret", "cardsys platform revoke"),
    ),
    # Cases, approvals and the day.
    _undo(
        _(
            "Decide a case again on its page. Only accepting, and a decision about a platform's bill, are final. "
            "An adjustment can follow."
        ),
        *("admin:clearing_case_decide", "admin:clearing_case_decide_together", "clearing.decision"),
        *("clearing.decisions", "cardsys decide"),
    ),
    _undo(_("Propose it anew."), "admin:approvals_approval_change reject", "cardsys approvals --reject"),
    _final(
        _("An approval is never taken back. The proposal's page says whether what it does can be put right."),
        "cardsys approvals --approve",
    ),
    _final(
        _("A closed day's statements never change. Late records and corrections go on the first open day."),
        *("day_close_confirm", "cardsys settle"),
    ),
    _final(
        _("A wrong date would close days that have not come, so check it against a calendar."),
        *("date_check", "cardsys clock --confirm"),
    ),
    # Subsidies and spending rules.
    _undo(
        _("Recall what is not collected, and take back the rest with a deduction. A monthly subsidy can be stopped."),
        *("subsidies:preview", "subsidies.batch", "subsidies.schedule", "cardsys subsidy propose"),
        *("subsidies.restricted_batch", "subsidies.restricted_schedule", "cardsys subsidy catch-up"),
    ),
    _final(
        _("A recalled grant never returns. Its holder can get another in a new batch."),
        *("subsidies:recall", "subsidies.recall", "cardsys subsidy recall"),
    ),
    _final(
        _("A stopped subsidy never starts again. Propose a new one instead."),
        *("subsidies:stop", "cardsys subsidy monthly --stop"),
    ),
    _undo(
        _("Save the same code with the right name. A code stays for good."), "subsidies:fund", "cardsys subsidy fund"
    ),
    _undo(_("Set the budget again."), "subsidies:budget", "cardsys subsidy budget"),
    _undo(
        _("Propose to reverse the payment, and record the right one."), "subsidies:fund_paid", "cardsys subsidy paid"
    ),
    _undo(
        _("Record the payment again."),
        *("subsidies:reverse_payment", "subsidies.payment_reversal", "cardsys subsidy reverse-payment"),
    ),
    _final(
        _("Batch numbers only rise, and after 65,535 no subsidy can be granted. Check every digit."),
        *("subsidies:numbering", "cardsys subsidy next-number"),
    ),
    _undo(
        _("Withdraw the rule, which then counts as never set."),
        *("limits:rule", "limits:exception", "limits:change", "cardsys limits set", "cardsys limits import"),
    ),
    _undo(_("Set the rule again, from the same time."), "limits:withdraw", "cardsys limits withdraw"),
    # Payouts, platforms' payments and vouchers.
    _undo(
        _("Propose to cancel the payout, before the bank transfers it."),
        *("treasury:payouts", "treasury.payout", "cardsys payout propose"),
    ),
    _undo(_("Propose to take the mark back, on the run's page."), "treasury:run paid", "cardsys payout paid"),
    _undo(
        _("Mark the payout as paid again, before the next transfer list goes to the bank."),
        *("treasury:run unmark", "treasury.unmarking", "cardsys payout unmark"),
    ),
    _undo(
        _("Propose a new run for the same days. If the bank did pay, propose them as paid outside."),
        *("treasury:run cancel", "treasury.cancellation", "cardsys payout cancel"),
    ),
    _undo(
        _("Enter or import the right details. An approved payout keeps its own, so cancel that."),
        *("treasury:bank_details save", "import bank-details", "cardsys import bank-details"),
    ),
    _undo(
        _("Enter or import the right code before the day closes. A closed day keeps its codes."),
        *("treasury:account_codes save", "import account-codes", "cardsys import account-codes"),
    ),
    _final(_("The closed days keep these codes for good."), "treasury:account_codes replace", "cardsys recode"),
    _undo(
        _("Change the layout, or upload the template again."),
        *("treasury:layout save", "treasury:layout withdraw", "treasury.layout"),
        *("cardsys layout vouchers", "cardsys layout transfers", "cardsys layout refunds"),
    ),
    _harmless("treasury:layout read"),
    _undo(_("Propose to reverse the payment, and record the right one."), "online:platform", "cardsys platform paid"),
    _undo(
        _("Record the payment again."),
        *("online:reverse_payment", "online.payment_reversal", "cardsys platform reverse"),
    ),
    _undo(
        _("Fetch the day's bill again, or import the right file in its place. The fee and the cases follow."),
        *("bills:fetch", "bills:import", "cardsys platform bill"),
    ),
    # Doors and attendance.
    _undo(_("Change or remove the group."), "access:add_group", "access:group"),
    _undo(_("Add the group anew."), "access:group remove"),
    _undo(_("Mark the same days again, or as ordinary days."), "access:calendar"),
    _final(_("A work shift never changes. Add another, and use that in the rosters."), "access:rosters"),
    _undo(_("Withdraw the roster, which then counts as never set."), "access:add_roster"),
    _undo(_("Set another last day, or none."), "access:roster"),
    _undo(_("Add the roster anew."), "access:withdraw_roster"),
    _undo(_("Correct the day again, or let its punches decide."), "access:holder", "access.correction"),
    # Blank SIMs.
    _undo(
        _("Open the lot, and propose to correct or withdraw it."),
        *("sims:stock", "sims:correct_lot", "simstock.lot_correction"),
    ),
    _undo(_("Receive the lot again. Its SIMs keep their history."), "sims:withdraw_lot", "simstock.lot_withdrawal"),
    _undo(_("Return the SIM to stock, on its lot's page."), "sims:lot"),
    _undo(_("Scrap the SIM again."), "sims:lot restore"),
    _final(
        _(
            "Once a desk has started to write them, the numbers can never go on another card. Until then, cancel "
            "the write."
        ),
        "sims:order",
    ),
    _final(_("The numbers can never be written again. Ask the carrier for new ones."), "sims:write"),
    _undo(_("Order the write again, from the carrier's data."), "sims:write cancel"),
    _undo(_("Withdraw the component, and register it again."), "sims:components"),
    _undo(_("Register the component again, with its key."), "sims:components withdraw"),
    # Staff, holders' sign-in and the policy.
    _undo(_("Disable the account. Its username stays taken."), "staff:add", "cardsys createsuperuser"),
    _undo(
        _("Change it again."),
        *("staff:member", "staff:member enable", "staff:member disable", "staff:password", "staff:second_step"),
        *("portal:account", "family:account", "family:child:cap", "self_service:sign_on"),
    ),
    _final(_("The old password stops for good, and the new one is shown only once."), "staff:member password"),
    _undo(_("Its owner sets two-step sign-in up again."), "staff:member second_step"),
    _final(
        _("A holder's old password and code stop for good. The new code lets the holder choose a password."),
        "self_service:code",
    ),
    _final(
        _("Earlier codes stop for good, and so do the passwords that you choose to reset."),
        "self_service:department_codes",
    ),
    _undo(
        _("Make another code, and cancel the unused ones. Once a code is used, the office can end the link."),
        *("guardians:code", "guardians:new_sign_in", "guardians:department_codes", "cardsys guardians codes"),
        *("family:join", "family:add"),
    ),
    _undo(_("Give the guardian a new code. They must set their cap again."), "guardians:end"),
    _undo(_("Set it up again, with the client secret."), "self_service:sign_on remove"),
    _undo(
        _("Change it again. Loss reports and closed cards keep the policy of their time."),
        *("approvals:policy", "policy_questions", "cardsys policy"),
    ),
    # The installation.
    _final(_("An organisation is never removed, and its name and time zone never change."), "staff:organisations"),
    _final(_("An organisation is never removed, and only a backup takes an upgraded database back."), "cardsys init"),
    _final(
        _("The old wrapping key is removed, and later backups need the new key file."),
        *("cardsys vault rotate", "cardsys vault finish"),
    ),
    _final(
        _("The keys never come out of the token. Only an earlier backup still has them."), "cardsys vault move-to-token"
    ),
    _final(_("Older backups in the folder are deleted."), "cardsys backup --keep"),
    _undo(_("Restore into another empty database. Nothing is ever overwritten."), "cardsys restore"),
    _final(
        _("It closes each day when that is due, and a closed day never changes."),
        *("cardsys serve", "cardsys worker", "cardsys beat"),
    ),
    # These only read, check or draft, or do what is done again at will.
    _harmless("", "audit", "switch", "desk:export", "issuance:order read", "staff:member unlock", "imports:uploads"),
    _harmless("subsidies:grant", "subsidies:grant_group", "subsidies:monthly", "subsidies:monthly_group"),
    _harmless("access:subsidy", "imports:start", "imports:correct", "cardsys cards set-aside"),
    _harmless("cardsys audit", "cardsys balance", "cardsys doctor", "cardsys report", "cardsys holder export"),
    _harmless("cardsys api-token list", "cardsys keys list", "cardsys limits list", "cardsys platform list"),
    _harmless("cardsys payout preview", "cardsys payout show", "cardsys subsidy preview", "cardsys subsidy show"),
    _harmless("cardsys backup", "cardsys demo", "cardsys rebuild", "cardsys vault prepare"),
]

WAYS_BACK: dict[str, WayBack | None] = {name: way_back for way_back, names in _ROWS for name in names}
