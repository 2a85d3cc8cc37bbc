package upgrade

import (
	"fmt"
	"time"

	"github.com/google/uuid"
)

// reputation covers signals, scores and their history.
type reputation struct {
	steady, suspended, reactivated sender
	sentEarly                      sender
	countedComplaint               string
}

const (
	deliverySubject  = "sms.delivery.aggregated.v1"
	complaintSubject = "regulator.complaint.received.v1"
	blockSubject     = "compliance.message.blocked.v1"
	fraudSubject     = "fraud.detected.ait.v1"
)

// signal returns an event about a sender, with further fields that each start with a comma.
func signal(value, fields string) string {
	return fmt.Sprintf(`{"eventId": %q, "at": %q, "senderId": %q%s}`, uuid.NewString(), time.Now().Format(time.RFC3339Nano), value, fields)
}

func fraudSignal(value string, score float64) string {
	return signal(value, fmt.Sprintf(`, "subjectScope": "SENDER_ID", "subjectId": %q, "score": %g`, value, score))
}

func (r *reputation) before(s *stack) {
	owner := s.newTenant("Reputation Ltd")
	r.steady, r.suspended, r.reactivated = owner.register("STEADY"), owner.importSender("SCAMMER"), owner.importSender("FORGIVEN")
	r.activateAfterFraud(s, owner)
	s.awaitEventsHandled()

	// 50 + 45 for delivery - 10 for fraud - 0.1 for the block - 0.5 for the complaint.
	r.countedComplaint = signal(r.steady.value, "")
	s.publish(deliverySubject, signal(r.steady.value, `, "submitted": 9000, "delivered": 9000`))
	s.publish(fraudSubject, fraudSignal(r.steady.value, 0.5))
	s.publish(blockSubject, signal(r.steady.value, ""))
	s.publish(complaintSubject, r.countedComplaint)
	// An impersonation, and a signal that waits for its sender, are stored too.
	s.publish(complaintSubject, signal(r.steady.value, fmt.Sprintf(`, "tenantId": %q`, s.OtherTenantID)))
	s.publish(complaintSubject, signal("NOBODYS", ""))

	s.publish(deliverySubject, signal(r.reactivated.value, `, "submitted": 5000, "delivered": 0`))
	for _, fraudster := range []sender{r.suspended, r.reactivated} {
		s.publish(fraudSubject, fraudSignal(fraudster.value, 0.9))
		s.publish(fraudSubject, fraudSignal(fraudster.value, 0.6))
		owner.await(fraudster.ownPath(), "state", "SUSPENDED")
	}
	s.reactivate(r.reactivated, s.addEvidence("The stolen key was revoked."))
	s.admin().remember(r.recompute(s))
	r.assertScores(s, "84")

	for _, scored := range []sender{r.steady, r.suspended, r.reactivated} {
		s.rememberSenders(scored)
		// A build whose rules differ computes the stored scores again as it starts.
		owner.remember(scored.ownPath()+"/reputation", mayChange("lastComputedAt"))
		owner.remember(scored.ownPath() + "/reputation/history")
	}
}

func (r *reputation) activateAfterFraud(s *stack, owner tenant) {
	r.sentEarly = owner.apply("TOOSOON", owner.usualDocuments()...)
	s.publish(fraudSubject, fraudSignal(r.sentEarly.value, 0.5))
	s.approve(r.sentEarly)
	s.proveByDocuments(r.sentEarly)
	s.activate(r.sentEarly)
}

func (r *reputation) after(s *stack) {
	// The first release counted what came before an activation, and left out the volume before a reactivation.
	// The new build corrects both without being asked.
	s.reviewer().await(r.sentEarly.staffPath(), "reputationScore", "50").has("beforeActivation.fraudScoreSum", "0.5")
	s.reviewer().await(r.reactivated.staffPath()+"/reputation", "factors.earlierSubmittedCount", "5000")

	// A recompute reads the stored signals again, and must come to the same scores.
	r.recompute(s)
	r.assertScores(s, "84")

	// The complaint that the release counted does not count again, and the new signal adds to the old ones.
	s.publish(complaintSubject, r.countedComplaint)
	s.publish(fraudSubject, fraudSignal(r.steady.value, 0.5))
	r.assertScores(s, "74")
	s.reviewer().await(r.steady.staffPath()+"/reputation", "factors.fraudScoreSum", "1").has("factors.complaintCount", "1")
	s.reviewer().get(r.steady.staffPath()+"/reputation/history").has("items.0.previousScore", "84").has("items.0.score", "74")
}

// recompute scores every sender again, and returns the path of the run.
func (r *reputation) recompute(s *stack) string {
	s.awaitEventsHandled()
	path := "/v1/admin/reputation/recomputes/" + s.admin().post("/v1/admin/reputation/recomputes", "").field("recomputeId")
	s.admin().await(path, "state", "DONE")
	return path
}

func (r *reputation) assertScores(s *stack, steadyScore string) {
	s.t.Helper()
	s.awaitEventsHandled()
	s.reviewer().get(r.steady.staffPath()).has("reputationScore", steadyScore).has("state", "ACTIVE")
	s.reviewer().get(r.suspended.staffPath()).has("reputationScore", "20").has("state", "SUSPENDED")
	s.reviewer().get(r.reactivated.staffPath()).has("reputationScore", "50").has("state", "ACTIVE").has("probationFlag", "true")
}
