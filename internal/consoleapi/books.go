package consoleapi

const (
	// BooksPath answers a GET with Books.
	BooksPath = "/books"
	// AcceptBooksPath takes a POST with the present verdict in the parameter verdict, and answers with Books.
	AcceptBooksPath = "/books/accept"
)

// Books says whether NATS and ClickHouse hold the same books.
type Books struct {
	ID      string `json:"id"`
	Verdict string `json:"verdict"`
	// Detail and Advice are empty if nothing is wrong.
	Detail string `json:"detail"`
	Advice string `json:"advice"`
}
