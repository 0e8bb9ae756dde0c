package uber

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/tallyhook/tallyhook/internal/apiclient"
)

type voucherRefusal struct {
	status int
	// code is empty where the status says it all.
	code string
}

var voucherAdvice = map[voucherRefusal]string{
	{http.StatusBadRequest, ""}: "Uber found the request invalid. Correct what its message names.",
	{http.StatusUnauthorized, ""}: "Uber rejected a new token too. Check that the token URL and the API URL " +
		"belong to the same environment; `tallyhook doctor` tries the credentials.",
	{http.StatusPaymentRequired, ""}: "The organization has no payment account. Add one in Uber for Business.",
	{http.StatusForbidden, "user_not_allowed"}: "The user has no access to the vouchers API. " +
		"For a new program, creator_email must name a member of the organization who may create vouchers.",
	{http.StatusNotFound, ""}:            "Check the ids, and whether they belong to production or to the sandbox.",
	{http.StatusConflict, ""}:            "Uber is busy with an earlier request, such as generating codes. Try again later.",
	{http.StatusTooManyRequests, ""}:     "The app is over Uber's rate limit. Try again later.",
	{http.StatusInternalServerError, ""}: "The fault is on Uber's side.",
}

// ExplainVoucherError explains a failed call of the vouchers API, with advice.
// It quotes Uber's message, which can hold personal data, so do not log or store the result.
func (c *Client) ExplainVoucherError(err error) string {
	text := err.Error()
	answer, ok := errors.AsType[*apiclient.StatusError](err)
	if !ok {
		return text
	}
	if answer.Message != "" {
		text += ": " + strconv.Quote(answer.Message)
	}
	status := min(answer.Status, http.StatusInternalServerError)
	advice := cmp.Or(voucherAdvice[voucherRefusal{status, answer.Code}], voucherAdvice[voucherRefusal{status: status}])
	if advice == "" && status == http.StatusForbidden {
		advice = c.approvalAdvice()
	}
	if advice != "" {
		text += "\n" + advice
	}
	return text
}

// approvalAdvice has all four parameters that Uber requires in the link. Only the app's owner knows the last two.
func (c *Client) approvalAdvice() string {
	return "The organization has not approved this app. An app of another company needs TALLYHOOK_UBER_VOUCHER_SCOPE=" + ScopeVouchersAggregator +
		". Then put your app's redirect URI and name, URL-encoded, into this link, and have an admin of the organization open it:\n" +
		"https://business.uber.com/authorize?client_id=" + url.QueryEscape(c.Production.tokens.app.clientID) +
		"&scope=" + ScopeVouchersAggregator + "&redirect_uri=YOUR_REDIRECT_URI&app_name=YOUR_APP_NAME"
}
