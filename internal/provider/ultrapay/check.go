package ultrapay

import "context"

// CheckKeys tries the API keys on the route that UltraPay has for that.
func (c *Client) CheckKeys(ctx context.Context) error {
	_, err := c.get(ctx, "/auth/test")
	return err
}
