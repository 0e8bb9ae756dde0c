// Package grafana makes the Grafana dashboards from the panels' SQL, and checks them.
package grafana

import (
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"

	"github.com/tallyhook/tallyhook/dashboards"
)

const (
	pluginID    = "grafana-clickhouse-datasource"
	tag         = "tallyhook"
	gridColumns = 24
)

var dataSource = common.DataSourceRef{Type: new(pluginID), Uid: new("${datasource}")}

func grafanaPages(catalog dashboards.Catalog) []dashboards.Page {
	return slices.DeleteFunc(slices.Clone(catalog.Pages), func(page dashboards.Page) bool { return page.ConsoleOnly })
}

// generate uses the classic schema, which older releases of Grafana import and provision too.
//
//nolint:staticcheck // The SDK prefers the newer schema.
func generate(catalog dashboards.Catalog, page dashboards.Page) (dashboard.Dashboard, error) {
	builder := dashboard.NewDashboardBuilder("Tallyhook: "+page.Title).
		Uid("tallyhook-"+page.ID).Description(page.Description).Tags([]string{tag}).
		Timezone("utc").Time("now-90d", "now").
		Link(dashboard.NewDashboardLinkBuilder("Tallyhook").Type(dashboard.DashboardLinkTypeDashboards).Tags([]string{tag}).KeepTime(true)).
		Variables(variables(catalog, page))
	for i, panel := range page.Panels {
		builder.WithPanel(visualize(panel, uint32(i+1)))
	}
	return builder.Build()
}

// grafanaSQL has the plugin's macros for the period, and Grafana's quoted variables for the rest.
func grafanaSQL(panel dashboards.Panel) string {
	return panel.Expand(func(parameter dashboards.Parameter) string {
		if parameter.Name == "from" || parameter.Name == "to" {
			return "$__" + parameter.Name + "Time"
		}
		return "${" + parameter.Name + ":sqlstring}"
	})
}

// panelBuilder is what the SDK's builders of panels have in common.
type panelBuilder[Self any] interface {
	Id(uint32) Self
	Title(string) Self
	Description(string) Self
	Datasource(common.DataSourceRef) Self
	WithTarget(cog.Builder[variants.Dataquery]) Self
	Span(uint32) Self
	Height(uint32) Self
	Unit(string) Self
	OverrideByRegexp(string, []dashboard.DynamicConfigValue) Self
}

func visualize(panel dashboards.Panel, id uint32) cog.Builder[dashboard.Panel] {
	switch panel.Kind {
	case dashboards.Figures:
		figures := describe(stat.NewPanelBuilder(), panel, id).Height(4).
			GraphMode(common.BigValueGraphModeNone).TextMode(common.BigValueTextModeValueAndName).
			ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"})).
			Thresholds(thresholds())
		for _, column := range panel.Warnings {
			warning, _ := thresholds(dashboard.Threshold{Value: new(1.0), Color: "orange"}).Build() // It has nothing to validate.
			figures.OverrideByName(column, []dashboard.DynamicConfigValue{{Id: "thresholds", Value: warning}})
		}
		return figures
	case dashboards.Timeline:
		chart := describe(timeseries.NewPanelBuilder(), panel, id).
			DrawStyle(common.GraphDrawStyleBars).FillOpacity(80).
			Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal)).
			Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom))
		if !slices.Contains(panel.Parameters, "from") {
			chart.TimeFrom("1h")
		}
		return chart
	default:
		return describe(table.NewPanelBuilder(), panel, id)
	}
}

func thresholds(steps ...dashboard.Threshold) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).Steps(append([]dashboard.Threshold{{Color: "text"}}, steps...))
}

func describe[Builder panelBuilder[Builder]](builder Builder, panel dashboards.Panel, id uint32) Builder {
	title := panel.Title
	if slices.Contains(panel.Parameters, "currency") {
		title += " (${currency})"
	}
	// The plugin numbers its formats.
	format, queryType := 1, "table"
	if panel.Kind == dashboards.Timeline {
		format, queryType = 0, "timeseries"
	}
	query := variants.NewUnknownDataqueryBuilderFromObject(variants.UnknownDataquery{
		"refId": "A", "datasource": dataSource, "editorType": "sql", "format": format, "queryType": queryType, "rawSql": grafanaSQL(panel),
	})
	return builder.Id(id).Title(title).Description(panel.Description).Datasource(dataSource).WithTarget(query).
		Span(uint32(panel.Width*gridColumns/dashboards.FullWidth)).Height(9).Unit("locale").
		OverrideByRegexp("/.*_percent$/", []dashboard.DynamicConfigValue{{Id: "unit", Value: "percent"}}).
		OverrideByRegexp("/.*_seconds$/", []dashboard.DynamicConfigValue{{Id: "unit", Value: "s"}}).
		OverrideByRegexp("/.*_at$/", []dashboard.DynamicConfigValue{{Id: "unit", Value: "time:YYYY-MM-DD HH:mm"}})
}

// variables come in the order of the parameters, in which each depends only on those before it.
func variables(catalog dashboards.Catalog, page dashboards.Page) []cog.Builder[dashboard.VariableModel] {
	all := []cog.Builder[dashboard.VariableModel]{
		dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type(pluginID).Current(option(tag)),
	}
	for _, parameter := range catalog.Parameters {
		isTaken := slices.ContainsFunc(page.Panels, func(panel dashboards.Panel) bool { return slices.Contains(panel.Parameters, parameter.Name) })
		switch {
		case !isTaken || parameter.Type == "DateTime":
		case parameter.Name == "organization":
			// Grafana does not quote the value that stands for all.
			all = append(all, choices(catalog, parameter, dashboards.OrganizationChoices).IncludeAll(true).AllValue("''").Current(option("$__all")))
		case parameter.Name == "currency":
			all = append(all, choices(catalog, parameter, page.Currencies))
		case parameter.Name == "currencies":
			parameter.Options = []string{"one", "billed"} // The third is for the console's lists.
			fallthrough
		case parameter.Options != nil:
			all = append(all, dashboard.NewCustomVariableBuilder(parameter.Name).Label(parameter.Label).AllowCustomValue(false).
				Values(dashboard.StringOrMap{String: new(strings.Join(parameter.Options, ","))}).Current(option(parameter.Default)))
		default:
			all = append(all, dashboard.NewTextBoxVariableBuilder(parameter.Name).Label(parameter.Label).
				DefaultValue(dashboard.StringOrMap{String: new(parameter.Default)}).Current(option(parameter.Default)))
		}
	}
	return all
}

func choices(catalog dashboards.Catalog, parameter dashboards.Parameter, panelID string) *dashboard.QueryVariableBuilder {
	panel, _ := catalog.Panel(panelID) // An empty query fails on ClickHouse.
	return dashboard.NewQueryVariableBuilder(parameter.Name).Label(parameter.Label).Datasource(dataSource).
		Query(dashboard.StringOrMap{String: new(grafanaSQL(panel))}).Refresh(dashboard.VariableRefreshOnDashboardLoad)
}

func option(value string) dashboard.VariableOption {
	text := dashboard.StringOrArrayOfString{String: &value}
	return dashboard.VariableOption{Text: text, Value: text}
}
