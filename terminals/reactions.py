from cardsys.clearing.events import UploadTakenIn
from cardsys.journal.events import Logged
from cardsys.journal.subscribers import Subscribers
from terminals import contacts

reactors = Subscribers()


@reactors.of(UploadTakenIn)
def count_uploads_as_contact(batch: list[Logged[UploadTakenIn]]) -> None:
    contacts.note_uploads([logged.event.upload for logged in batch])
