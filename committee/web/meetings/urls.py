from django.urls import path

from committee.web.meetings import actions, pages, seat_pages

app_name = "meetings"
urlpatterns = [
    path("members/", seat_pages.CommitteePage.as_view(), name="committee"),
    path("members/set-up/", seat_pages.SetUpPage.as_view(), name="set_up"),
    path("members/seats/new/", seat_pages.SeatEdit.as_view(), name="seat_add"),
    path("members/seats/<int:pk>/", seat_pages.SeatPage.as_view(), name="seat"),
    path("members/seats/<int:pk>/edit/", seat_pages.SeatEdit.as_view(), name="seat_edit"),
    path("members/seats/<int:pk>/appoint/", seat_pages.Appoint.as_view(), name="appoint"),
    path("members/terms/<int:pk>/", seat_pages.TermEdit.as_view(), name="term_edit"),
    path("meetings/", pages.MeetingList.as_view(), name="meetings"),
    path("meetings/new/", actions.Call.as_view(), name="call"),
    path("meetings/<int:pk>/", pages.MeetingPage.as_view(), name="meeting"),
    path("meetings/<int:pk>/invitation.ics", pages.invitation, name="invitation"),
    path("meetings/<int:pk>/reschedule/", actions.Reschedule.as_view(), name="reschedule"),
    path("meetings/<int:pk>/cancel/", actions.Cancel.as_view(), name="cancel"),
    path("meetings/<int:pk>/open/", actions.open_meeting, name="open"),
    path("meetings/<int:pk>/end/", actions.Close.as_view(), name="close"),
    path("meetings/<int:pk>/items/new/", actions.ItemAdd.as_view(), name="item_add"),
    path("meetings/<int:pk>/take/<int:proposal>/", actions.take_proposal, name="take_proposal"),
    path("meetings/<int:pk>/guests/new/", actions.GuestAdd.as_view(), name="guest_add"),
    path("meetings/<int:pk>/attach/", actions.Attach.as_view(), name="attach"),
    path("meetings/items/<int:pk>/discussion/", actions.Discussion.as_view(), name="discussion"),
    path("meetings/items/<int:pk>/remove/", actions.remove_item, name="item_remove"),
    path("meetings/attendance/<int:pk>/", actions.mark, name="mark"),
    path("meetings/outbox/", pages.Outbox.as_view(), name="outbox"),
    path("meetings/outbox/<int:pk>/retry/", pages.mail_retry, name="mail_retry"),
    path("attachments/<int:pk>/", pages.attachment, name="attachment"),
    path("duties/", pages.DutiesPage.as_view(), name="duties"),
]
